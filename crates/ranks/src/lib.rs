//! A node in a gang.
