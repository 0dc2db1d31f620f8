"""How a stage is declared, found and run. Nothing here knows any particular stage."""
