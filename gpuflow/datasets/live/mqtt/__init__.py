"""MQTT: addresses, the connection to a broker, and a topic as the source of a feed."""
