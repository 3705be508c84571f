"""Maps and curves in tables, turned into motors, engines and cells."""
