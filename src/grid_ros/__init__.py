"""What the nodes share: message conversion, TF, parameters and the lifecycle."""
