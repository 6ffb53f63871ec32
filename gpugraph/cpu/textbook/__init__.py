"""Textbook algorithms that `algorithm=` can choose. They count their work as the papers do."""
