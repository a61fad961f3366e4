//! What a step from one format to the next is made of.

use serde_json::Value;

/// Documents, each with its key.
pub type Documents = Vec<(String, Value)>;

/// Documents without a slash in their key are converted first, and the rest in the order of their keys.
pub struct Step {
    /// Takes a key and the notes, and names the one other document that the conversion must see.
    pub needs: fn(&str, &Value) -> Option<String>,
    /// `None` if the document is damaged.
    pub convert: fn(&str, Value, &mut Context) -> Option<Value>,
    /// What to add, unless it is there, for a row that the older release had set aside.
    pub in_place_of_damaged: fn(&str, &[u8], &Context) -> Documents,
}

pub struct Context<'a> {
    /// An object that lasts from one document to the next.
    pub notes: &'a mut Value,
    /// What [`Step::needs`] named, if it is there.
    pub other: Option<Value>,
    /// New documents, already converted. The step meets again those that sort after the one that adds them.
    pub added: Documents,
}
