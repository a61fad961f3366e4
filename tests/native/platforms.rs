//! What each platform's SDK really sends.
