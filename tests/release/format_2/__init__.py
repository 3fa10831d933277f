"""What the first release of format 2 added, tested through the public interface alone."""
