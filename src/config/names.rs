//! Takes demangled function names apart.

const ANONYMOUS: &str = "(anonymous namespace)::";

/// `name` as its author would say it: no return type, template arguments, parameters, ABI tags or clone suffix.
pub fn plain_name(name: &str) -> String {
    if let Some((owner, implemented, rest)) = split_rust_owner(name) {
        // A type parameter or a built-in type says less than the trait does.
        let owner =
            plain_name(owner.trim_start_matches(['&', '*']).trim_start_matches("mut ").trim_start_matches("dyn "));
        return plain_name(&format!("{}{rest}", implemented.filter(|_| !is_path(&owner)).unwrap_or(&owner)));
    }
    // Rust's `function::<T>`, and its `module::<impl Type>::method`.
    let name = name.replace(ANONYMOUS, "").replace("::<", "<");
    let mut plain = String::new();
    let mut rest = name.as_str();
    while let Some(c) = rest.chars().next() {
        let starts_word = !plain.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        let length = match c {
            'o' if starts_word && let Some(length) = operator_length(rest) => {
                plain.push_str(rest[..length].trim_end());
                length
            }
            // A parameter list ends the name, unless a lambda or a local class follows.
            '(' => match after_qualifiers(&rest[group_length(rest)..]) {
                inner if inner.starts_with("::") => rest.len() - inner.len(),
                _ => break,
            },
            '{' => {
                plain.push_str(&rest[..group_length(rest)]);
                group_length(rest)
            }
            // Java's `<init>` and `<clinit>` are names, not template arguments.
            '<' if plain.ends_with('.') => {
                plain.push(c);
                1
            }
            '<' | '[' => group_length(rest),
            ' ' if rest.starts_with(" [") || rest.starts_with(" <") => 1,
            ' ' => {
                plain.clear();
                1
            }
            _ => {
                plain.push(c);
                c.len_utf8()
            }
        };
        rest = &rest[length..];
    }
    if plain.is_empty() { name } else { plain }
}

/// A Rust function's name as the older mangling gives it, near enough: `Type::method` or `<Type as Trait>::method`.
pub fn without_generics(name: &str) -> String {
    match split_rust_owner(name) {
        Some((owner, Some(implemented), rest)) => {
            format!("<{} as {}>{}", plain_name(owner), plain_name(implemented), plain_name(rest))
        }
        _ => plain_name(name),
    }
}

/// The trait in Rust's `<Type as Trait>::method`.
pub fn implemented_trait(name: &str) -> Option<&str> {
    split_rust_owner(name)?.1
}

fn is_path(name: &str) -> bool {
    name.contains("::") && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// The type, the trait and the rest of Rust's `<Type as Trait>::method` or `<Type>::method`.
fn split_rust_owner(name: &str) -> Option<(&str, Option<&str>, &str)> {
    let (group, rest) = name.split_at(name.starts_with('<').then(|| group_length(name))?);
    let inside = group.strip_prefix('<')?.strip_suffix('>').filter(|_| rest.starts_with("::"))?;
    let mut at = 0;
    while at < inside.len() && !inside.as_bytes()[at..].starts_with(b" as ") {
        at += if inside.as_bytes()[at] == b'<' { group_length(&inside[at..]) } else { 1 };
    }
    Some((&inside[..at], inside.get(at + " as ".len()..), rest))
}

fn after_qualifiers(text: &str) -> &str {
    text.strip_prefix(" const").unwrap_or(text)
}

/// The length of the `operator…` name that `text` starts with.
fn operator_length(text: &str) -> Option<usize> {
    let symbol = text.strip_prefix("operator")?;
    let length = match symbol.chars().next()? {
        '(' if symbol.starts_with("()") => 2,
        ' ' => symbol.find('(').unwrap_or(symbol.len()),
        c if c.is_alphanumeric() || c == '_' => return None,
        _ => symbol.find(['(', ' ']).unwrap_or(symbol.len()),
    };
    Some("operator".len() + length)
}

/// The length of the bracketed group that `text` starts with.
fn group_length(text: &str) -> usize {
    let (open, close) = match text.as_bytes()[0] {
        b'(' => (b'(', b')'),
        b'<' => (b'<', b'>'),
        b'[' => (b'[', b']'),
        _ => (b'{', b'}'),
    };
    let mut depth = 0;
    let end = text.bytes().enumerate().position(|(at, byte)| {
        let is_arrow = text.as_bytes()[..=at].ends_with(b" ->");
        depth += i32::from(byte == open) - i32::from(byte == close && !is_arrow);
        depth == 0
    });
    end.map_or(text.len(), |end| end + 1)
}

#[cfg(test)]
mod tests {
    use super::plain_name;

    #[test]
    fn only_the_qualified_name_is_left() {
        for (full, plain) in [
            ("transfer", "transfer"),
            ("Account::withdraw(long) const", "Account::withdraw"),
            ("(anonymous namespace)::bump(int)", "bump"),
            ("std::pair<int, int> Cache<int, long>::get<char>(int (*)(int))", "Cache::get"),
            ("Log::operator<<(char const*)", "Log::operator<<"),
            ("Task::operator()(int)", "Task::operator()"),
            ("Box::operator bool() const", "Box::operator bool"),
            ("name[abi:cxx11](int) [clone .isra.0]", "name"),
            ("run(int)::{lambda(int)#1}::operator()(int) const", "run::{lambda(int)#1}::operator()"),
            ("cooperator(int)", "cooperator"),
            ("<shop::Cart<T> as core::ops::drop::Drop>::drop", "shop::Cart::drop"),
            ("<&T as shop::Priced>::price", "shop::Priced::price"),
            ("<shop::Cart<fn() -> u8>>::add::<u8>::{closure#0}", "shop::Cart::add::{closure#0}"),
            ("core::num::<impl u8>::pow", "core::num::pow"),
            ("bank.Bank.<init>(I)V", "bank.Bank.<init>"),
        ] {
            assert_eq!(plain_name(full), plain);
        }
    }
}
