"""The running service: from MQTT messages to stored estimates."""
