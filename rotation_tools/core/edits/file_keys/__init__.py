"""The kinds of key that BVH, glTF and FBX files hold, which cannot be fitted as freely as F-curves."""
