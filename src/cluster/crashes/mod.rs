//! Groups crashes by their type and frames.

use super::{SignatureId, grouping::Grouping};
use crate::{
    aggregate::{CRASH, Secret},
    record::{Crash, Product, Record},
};

pub struct Crashes {
    pub secret: Secret,
    pub product: Product,
}

impl Grouping for Crashes {
    type Body = Crash;

    fn signature(&self, _: &Record, crash: &Crash) -> SignatureId {
        let kind = CRASH;
        let fields = [vec![&kind], vec![&crash.exception_type], vec![], vec![], vec![], crash.frames.iter().collect()];
        SignatureId::of_fields(self.secret, self.product, fields, None)
    }
}
