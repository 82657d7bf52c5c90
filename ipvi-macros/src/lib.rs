//! The `vi!` macro of ipvi. Depend on `ipvi`, which documents it.
//!
//! A block goes through `parse` (tokens to `syntax`), `check` (names, indices and shapes, giving a
//! `model`) and `expand`, which splits rows into terms and cannot fail.

#![forbid(unsafe_code)]

mod check;
mod expand;
mod model;
mod parse;
mod syntax;

use proc_macro::TokenStream;

#[proc_macro]
#[allow(missing_docs)]
pub fn vi(input: TokenStream) -> TokenStream {
    let blocks = syn::parse_macro_input!(input as parse::Models).0;
    let mut output = proc_macro2::TokenStream::new();
    for block in blocks {
        let (model, mut errors) = check::check(&block);
        // A statement that could not be read makes the others look wrong.
        if !block.errors.is_empty() {
            errors = block.errors;
        }
        // The structs are made even so, or every use of them would be reported as a further mistake.
        output.extend(expand::expand(&model, errors.is_empty()));
        output.extend(errors.iter().map(syn::Error::to_compile_error));
    }
    output.into()
}
