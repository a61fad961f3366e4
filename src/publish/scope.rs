//! Who is reading what.

use super::rule::Rule;
use crate::{
    record::{Day, Product},
    settings::Settings,
};

#[derive(Clone, Copy)]
pub struct Scope {
    pub product: Product,
    default_product: Product,
    pub is_admin: bool,
    /// Decides what this reader sees.
    pub rule: Rule,
    /// Decides what everyone else sees. It differs from `rule` only for an admin.
    pub public_rule: Rule,
    pub today: Day,
}

impl Scope {
    pub fn new(settings: &Settings, product: Product, is_admin: bool, today: Day) -> Self {
        let public_rule = Rule::new(settings.min_sources);
        let rule = if is_admin { Rule::new(1) } else { public_rule };
        Self { product, default_product: settings.default_product, is_admin, rule, public_rule, today }
    }

    /// What a link needs to stay with this product.
    pub fn query(&self) -> String {
        if self.product == self.default_product { String::new() } else { format!("?product={}", self.product) }
    }
}
