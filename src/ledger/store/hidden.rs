//! Keeps clusters hidden while the index is built again, from documents that may be damaged or from an older backup.
//!
//! Before the index is emptied, what it knows of each hidden cluster becomes a document. The sweep comes to these
//! after the clusters, applies them and deletes them.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{documents::Documents, index::Index, key::Key, writer::Writer};
use crate::{
    aggregate::Summary,
    cluster::{BySignature, Cluster, ClusterId, ClusterStore, Privacy, SignatureId},
    record::Product,
    storage::{Cell, Result},
};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Hidden {
    signatures: BTreeSet<SignatureId>,
}

/// What the index knows to be hidden, by itself or inside a cluster that it was merged into.
pub fn list(documents: Documents) -> Result<Vec<(Product, ClusterId, Hidden)>> {
    let concealing = "SELECT product, id, hidden FROM cluster_index WHERE hidden OR private";
    let read = |row: &mut [Cell]| {
        let [product, id, is_hidden] = row else { return None };
        Some((Product::parse(product.text())?, ClusterId::of_number(id.integer()), is_hidden.integer() != 0))
    };
    let (mut whole, mut merged) = (BTreeMap::new(), Vec::new());
    for (product, id, is_hidden) in documents.sql.rows(concealing, &[], read)? {
        let stored = if is_hidden { None } else { documents.get::<Cluster>(Key::Cluster(product, id))? };
        let Some(cluster) = stored else {
            whole.insert(id, (product, id, Hidden::default()));
            continue;
        };
        for it in cluster.merged.iter().filter(|it| it.privacy == Some(Privacy::Hidden)) {
            merged.push((product, it.cluster.id, Hidden { signatures: &it.signatures & &cluster.claims() }));
        }
    }
    if !whole.is_empty() {
        Index::new(documents.sql).each_home(|signature, home| {
            if let Some((.., hidden)) = whole.get_mut(&home) {
                hidden.signatures.insert(signature);
            }
        })?;
    }
    Ok(whole.into_values().chain(merged).collect())
}

pub fn keep(documents: Documents, all: Vec<(Product, ClusterId, Hidden)>) -> Result<()> {
    for (product, id, hidden) in all {
        let key = Key::Hidden(product, id);
        let mut known: Hidden = documents.get_or_default(key)?;
        known.signatures.extend(hidden.signatures);
        documents.put(key, &known)?;
    }
    Ok(())
}

/// Hides the cluster, and its signatures wherever they are. Those that are nowhere get an empty hidden cluster, which
/// takes their later records.
pub fn apply(writer: &Writer, id: ClusterId) -> Result<()> {
    let (documents, product) = (writer.documents, writer.policy.product);
    let Hidden { mut signatures } = documents.get_or_default(Key::Hidden(product, id))?;
    let stored = writer.open(id)?;
    let mut quarters = Vec::new();
    if stored.is_none() {
        for (name, _) in documents.keys(&Key::Quarter(product, documents.today.quarter()).folder(), "")? {
            if let Some(Key::Quarter(_, quarter)) = Key::parse(&name)
                && let Some(summaries) =
                    documents.get::<BySignature<Summary>>(Key::ClusterQuarter(product, quarter, id))?
            {
                quarters.push(quarter);
                signatures.extend(summaries.named().map(|(id, _)| id));
            }
        }
    }
    let mut by_home = BTreeMap::<_, BTreeSet<_>>::new();
    for (signature, home) in writer.index.homes(&Vec::from_iter(signatures.iter().copied()))? {
        by_home.entry(home).or_default().extend(signatures.take(&signature));
    }

    let is_absorbed = documents.has(&Key::Alias(product, id).to_string())?;
    let is_wanted = !signatures.is_empty() || !quarters.is_empty();
    let empty = || is_wanted.then(|| writer.create(if is_absorbed { writer.new_id() } else { id }));
    if let Some(mut open) = stored.or_else(empty).filter(|open| is_wanted || !open.triage.is_hidden) {
        open.triage.is_hidden = true;
        open.quarters.extend(quarters);
        open.pinned.extend(signatures);
        writer.save(&mut open)?;
    }
    for (home, signatures) in by_home.into_iter().filter(|&(home, _)| home != id) {
        if let Some(mut open) = writer.open(home)?.filter(|open| !open.triage.is_hidden) {
            hide_within(&mut open, &signatures);
            writer.save(&mut open)?;
        }
    }
    documents.delete(Key::Hidden(product, id))
}

/// Hides the merged cluster that brought these signatures or, if none did, the whole.
fn hide_within(cluster: &mut Cluster, signatures: &BTreeSet<SignatureId>) {
    let mut bringing: Vec<_> = cluster.merged.iter_mut().filter(|it| signatures.is_subset(&it.signatures)).collect();
    if bringing.iter().any(|it| it.privacy == Some(Privacy::Hidden)) {
        return;
    }
    match bringing.first_mut() {
        Some(innermost) => (innermost.privacy, innermost.cluster.triage.is_hidden) = (Some(Privacy::Hidden), true),
        None => cluster.triage.is_hidden = true,
    }
}
