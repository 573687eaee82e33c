"""The values that every other package exchanges: frozen, checked on construction, arrays inside."""
