"""The code under measurement. Each module runs as a process, in the environment of its package."""
