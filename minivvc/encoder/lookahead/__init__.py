"""The lookahead plans each picture from source frames alone: its place in a GOP, its QPs and its temporal filter."""
