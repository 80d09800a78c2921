"""The default model: several experts, adapted daily and blended by their recent errors."""
