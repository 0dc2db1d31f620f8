"""The rows, parameters and checks that several stages share."""
