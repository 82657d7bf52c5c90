ipvi::vi! {
    model Mistake {
        var u[2];
        var x[2];
        player car[c in 2] chooses u[c], x[c] minimize u[c]^2 + x[c];
        constraint motion[c in 2] for car[c]: x[c] == sin(u[c]);
    }
}

fn main() {}
