"""What the adapters for LangChain and LlamaIndex share. All of it is internal."""
