"""How findings are shown: pages, tables and plots. It is handed plain data, and knows no models."""
