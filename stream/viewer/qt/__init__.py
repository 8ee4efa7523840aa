"""Widgets. They show the viewer's state and call its actions, and hold no state of their own."""
