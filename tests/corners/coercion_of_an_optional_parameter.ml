type -'tags resource = Resource of string
let name (Resource text : [ `Write ] resource) = text
let show ?sink () = Option.iter (fun sink -> print_string (name sink)) (sink :> [ `Write ] resource option)
let () = show ~sink:(Resource "both" : [ `Write | `Close ] resource) ()
