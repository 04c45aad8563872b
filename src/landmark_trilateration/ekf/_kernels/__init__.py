"""One filter's algebra."""
