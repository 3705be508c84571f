"""What several test files use. Test files never import each other."""
