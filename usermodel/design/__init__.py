"""YAML to a frozen, validated study."""
