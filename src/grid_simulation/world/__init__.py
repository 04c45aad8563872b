"""The true world: its scenario, boxes, doors, people and start poses."""
