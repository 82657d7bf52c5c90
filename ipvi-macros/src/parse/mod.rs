//! From tokens to syntax.

mod expression;
mod statement;

use proc_macro2::TokenTree;
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, Token};

use crate::syntax::Block;

const PAIR_HINT: &str = "hint: for 0 <= x ⟂ F >= 0, declare `var x >= 0;` and write `map x: F;`";

/// The whole input of the macro.
pub struct Models(pub Vec<Block>);

impl Parse for Models {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut blocks = Vec::new();
        while !input.is_empty() {
            blocks.push(block(input)?);
        }
        Ok(Self(blocks))
    }
}

fn block(input: ParseStream) -> syn::Result<Block> {
    let (attributes, visibility) = (Attribute::parse_outer(input)?, input.parse()?);
    if !eat_word(input, "model") {
        return Err(input.error("expected `model Name { ... }`"));
    }
    let mut block =
        Block { attributes, visibility, name: input.parse()?, statements: Vec::new(), errors: Vec::new() };
    let body;
    syn::braced!(body in input);
    while !body.is_empty() {
        // On a fork, so that tokens left over inside a faulty statement are not reported again.
        let attempt = body.fork();
        match statement::statement(&attempt, &mut block.errors) {
            Ok(statement) => {
                block.statements.push(statement);
                body.advance_to(&attempt);
            }
            Err(error) => {
                let mut error = error;
                while body.parse::<Option<Token![;]>>()?.is_none()
                    && let Ok(token) = body.parse::<TokenTree>()
                {
                    if matches!(&token, TokenTree::Ident(word) if word == "perp" || word == "complements") {
                        error = syn::Error::new(token.span(), format!("there is no `{token}`\n{PAIR_HINT}"));
                    }
                }
                block.errors.push(error);
            }
        }
    }
    Ok(block)
}

/// Takes `word` if it comes next. The language's words are not reserved.
fn eat_word(input: ParseStream, word: &str) -> bool {
    input.cursor().ident().is_some_and(|(ident, _)| ident == word) && input.parse::<TokenTree>().is_ok()
}

/// Takes a token if it comes next.
fn eat<T: syn::token::Token + Parse>(input: ParseStream) -> bool {
    matches!(input.parse::<Option<T>>(), Ok(Some(_)))
}

/// A name that the user gives to something.
fn name(input: ParseStream) -> syn::Result<Ident> {
    if let Some((word, _)) = input.cursor().ident().filter(|_| !input.peek(Ident) && !input.peek(Token![_])) {
        let raw = if matches!(word.to_string().as_str(), "self" | "Self" | "super" | "crate") {
            String::new()
        } else {
            format!(", or write `r#{word}`")
        };
        return Err(input.error(format!("`{word}` is a keyword of Rust\nhint: choose another name{raw}")));
    }
    let ident: Ident = input.parse()?;
    // A natural name for a generator's output, and reserved since Rust 2024.
    Ok(if ident == "gen" { Ident::new_raw("gen", ident.span()) } else { ident })
}

/// Items separated by commas, up to the end of `input`.
fn list<T>(input: ParseStream, item: fn(ParseStream) -> syn::Result<T>) -> syn::Result<Vec<T>> {
    Ok(input.parse_terminated(item, Token![,])?.into_iter().collect())
}
