"""The window in a control room: live feeds, kiosks and walls."""
