extends SceneTree
# Godot 3 draws view.json with shader.txt on a quad that fills a viewport, into drawn.png.

var viewport = Viewport.new()
var frames = 0

func read(path):
	var file = File.new()
	file.open(path, File.READ)
	return file.get_as_text()

func picture(path):
	var is_data = "offsets" in path
	var image = Image.new()
	image.load(path)
	if is_data:  # Godot 3's texelFetch would decode bytes as sRGB
		image.convert(Image.FORMAT_RGBAF)
	var repeat = 0 if "splat" in path else Texture.FLAG_REPEAT
	var texture = ImageTexture.new()
	texture.create_from_image(image, 0 if is_data else Texture.FLAG_FILTER | repeat)
	return texture

func _init():
	var view = parse_json(read("view.json"))
	var material = ShaderMaterial.new()
	material.shader = Shader.new()
	material.shader.code = read("shader.txt")
	for name in view.numbers:
		var n = view.numbers[name]
		material.set_shader_param(name, Plane(n[0], n[1], n[2], n[3]) if n is Array else n)
	for name in view.pictures:
		material.set_shader_param(name, picture(view.pictures[name]))
	var quad = ImmediateGeometry.new()
	quad.material_override = material
	quad.begin(Mesh.PRIMITIVE_TRIANGLE_STRIP)
	var places = view.corners
	for corner in [[0, 0], [1, 0], [0, 1], [1, 1]]:
		var place = Vector2(places[corner[0]][0], places[corner[1]][1])
		quad.set_uv(Vector2(corner[0], corner[1]) if view.numbers.world else place)
		quad.set_normal(Vector3.UP)
		quad.add_vertex(Vector3(place.x, 0, place.y))
	quad.end()
	var camera = Camera.new()
	camera.set_orthogonal(places[1][1] - places[0][1], 0.1, 10)
	camera.translation = Vector3(places[0][0] + places[1][0], 2, places[0][1] + places[1][1]) / 2
	camera.rotation_degrees.x = -90
	viewport.size = Vector2(view.size[0], view.size[1])
	viewport.own_world = true
	viewport.render_target_v_flip = true
	viewport.render_target_update_mode = Viewport.UPDATE_ALWAYS
	var turned = Spatial.new()
	for axis in 3:
		turned.transform.basis[axis] = Vector3(view.turn[axis][0], view.turn[axis][1], view.turn[axis][2])
	turned.add_child(quad)
	turned.add_child(camera)
	viewport.add_child(turned)
	get_root().add_child(viewport)

func _idle(_delta):
	frames += 1
	if frames == 4:
		viewport.get_texture().get_data().save_png("drawn.png")
		quit()
