"""The stages that draw the report, one file each. They follow the same rules as those in `_stages`."""
