"""The compiled inner loops of the decisions. Editing a file here recompiles; editing one above does not."""
