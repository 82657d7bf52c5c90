ipvi::vi! {
    model M {
        var x;
        minimize floor(x);
    }
}

fn main() {}
