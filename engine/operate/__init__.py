"""A network over time: today's loads, and who may sleep."""
