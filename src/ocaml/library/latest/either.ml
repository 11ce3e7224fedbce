let get_left = function Left x -> x | Right _ -> invalid_arg "Either.t is Right _"
let get_right = function Right x -> x | Left _ -> invalid_arg "Either.t is Left _"
let retract = function Left x | Right x -> x
