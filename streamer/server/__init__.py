"""The daemon: a thin asyncio layer that moves events between ports, sockets and transcribers."""
