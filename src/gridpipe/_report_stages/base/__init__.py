"""What the stages that draw have in common."""
