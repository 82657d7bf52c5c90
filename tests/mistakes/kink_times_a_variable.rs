ipvi::vi! {
    model M {
        var q >= 0;
        player firm chooses q maximize q * max(0, 10 - q);
    }
}

fn main() {}
