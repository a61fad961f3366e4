//! Failed commands, which have too little to weigh and so are grouped exactly.

use super::{SignatureId, grouping::Grouping};
use crate::{
    aggregate::Secret,
    record::{Command, Product, Record},
};

pub struct Commands {
    pub secret: Secret,
    pub product: Product,
}

impl Grouping for Commands {
    type Body = Command;

    fn signature(&self, _: &Record, Command { name, error, provider, .. }: &Command) -> SignatureId {
        let fields = [vec![name], error.iter().collect(), provider.iter().collect(), vec![], vec![], vec![]];
        SignatureId::of_fields(self.secret, self.product, fields, None)
    }
}
