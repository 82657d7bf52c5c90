//! From syntax to a checked model, with one message for each mistake.

mod condition;
mod curvature;
mod declarations;
mod games;
mod indices;
mod kinks;
mod lists;
mod ownership;
mod scope;
mod selection;
mod values;

use syn::Error;

use crate::model::Model;
use crate::syntax::Block;
use scope::Checker;

/// The model has every item and family even if there are errors, though not their expressions.
pub fn check(block: &Block) -> (Model, Vec<Error>) {
    let mut checker = Checker::new(block);
    let model = checker.model();
    let mut errors = checker.errors;
    // These look at the model as a whole, so they would only echo an earlier mistake.
    if errors.is_empty() {
        errors.extend(ownership::check(&model));
        let kinks = kinks::check(&model);
        errors.extend(if kinks.is_empty() { curvature::check(&model) } else { kinks });
    }
    // A name that is misspelt the same way twice is one mistake.
    let mut seen = std::collections::HashSet::new();
    errors.retain(|error| !error.to_string().starts_with("unknown") || seen.insert(error.to_string()));
    (model, errors)
}

/// A hint that names the candidate nearest to `name`, if one is near.
pub fn suggestion(name: &str, candidates: impl IntoIterator<Item = String>) -> Option<String> {
    let distance =
        |candidate: &String| strsim::damerau_levenshtein(&name.to_lowercase(), &candidate.to_lowercase());
    let nearest = candidates.into_iter().min_by_key(distance)?;
    let len = name.chars().count();
    (distance(&nearest) <= len.div_ceil(3) && distance(&nearest) < len)
        .then(|| format!("\nhint: did you mean `{nearest}`?"))
}
