minivvc encode samples/plant.mp4 -o plant.266 -s nearest.py:nearest,steps=3 --frames 9
minivvc audit samples/plant.mp4 -s nearest.py:nearest -s proposed --frames 17
pytest test_nearest.py
minivvc bench samples/plant.mp4 -o results -s calm.py:calm -s rough.py:rough --frames 5 --repeats 2
