"""Reading and writing files safely. Nothing here knows the schema."""
