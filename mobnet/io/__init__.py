"""Tables and graph files, in and out."""
