"""What release 0.1.0 promised, tested through the public interface alone."""
