"""The range of a point that joints move rigidly, by balls outside it and balls inside it."""
