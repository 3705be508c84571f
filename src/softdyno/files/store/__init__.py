"""The files that softdyno writes: its own documents, and exports."""
