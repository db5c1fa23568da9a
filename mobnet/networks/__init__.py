"""Any graph as one checked, array-backed view; generators; paths and measures."""
