ipvi::vi! {
    model Mistake {
        var x[2];
        player firm[i in 2] chooses x[i] minimize x[i]^2;
        constraint cap[i in 2] for firm: x[i] <= 1;
    }
}

fn main() {}
