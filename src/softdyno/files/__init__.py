"""Reading and writing files: tables, cycles, logs and documents. It knows no blocks."""
