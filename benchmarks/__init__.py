"""Speed and memory, each as a ratio taken side by side in one run."""
